//! Complex arithmetic in the scalar language. Branch cuts lie on the negative real axis.

use super::sym::{Float, Sym};
use std::ops;

/// A complex number that is not known until a kernel runs.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct SymComplex<T> {
    re: Sym<T>,
    im: Sym<T>,
}

impl<T: Float> SymComplex<T> {
    /// `re + im·i`.
    pub fn new(re: impl Into<Sym<T>>, im: impl Into<Sym<T>>) -> Self {
        Self { re: re.into(), im: im.into() }
    }

    /// The real part.
    pub fn re(self) -> Sym<T> {
        self.re
    }

    /// The imaginary part.
    pub fn im(self) -> Sym<T> {
        self.im
    }

    /// The conjugate.
    pub fn conj(self) -> Self {
        Self::new(self.re, -self.im)
    }

    /// The modulus.
    pub fn norm(self) -> Sym<T> {
        self.re.hypot(self.im)
    }

    /// The exponential.
    pub fn exp(self) -> Self {
        let (scale, is_real) = (self.re.exp(), self.im.equal(Sym::number(0.0)));
        // A real argument that overflows must not multiply infinity by zero.
        Self::new(scale * self.im.cos(), is_real.select(self.im, scale * self.im.sin()))
    }

    /// The principal logarithm.
    pub fn ln(self) -> Self {
        Self::new(self.norm().ln(), self.im.atan2(self.re))
    }

    /// The principal square root.
    pub fn sqrt(self) -> Self {
        let [zero, half, one, infinity] = [0.0, 0.5, 1.0, f64::INFINITY].map(Sym::<T>::number);
        let height = self.im.abs();
        // The smaller part comes from the larger, as subtracting for it would cancel.
        let larger = (self.norm() * half + self.re.abs() * half).sqrt();
        let smaller = larger.equal(zero).select(zero, height * half / larger);
        let smaller = height.equal(infinity).select(infinity, smaller);
        let (re, im) = self.re.less(zero).select((smaller, larger), (larger, smaller));
        let below_axis = self.im.less(zero) | (one / self.im).less(zero);
        Self::new(re, below_axis.select(-im, im))
    }

    /// The hyperbolic tangent.
    pub fn tanh(self) -> Self {
        let [one, two, four] = [1.0, 2.0, 4.0].map(Sym::<T>::number);
        let (tanh, sin, cos) = (self.re.tanh(), self.im.sin(), self.im.cos());
        let decay = (-two * self.re.abs()).exp();
        let sech_squared = four * decay / ((one + decay) * (one + decay));
        let divisor = cos * cos + tanh * tanh * sin * sin;
        Self::new(tanh / divisor, sin * cos * sech_squared / divisor)
    }
}

impl<T: Float> ops::Add for SymComplex<T> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::new(self.re + other.re, self.im + other.im)
    }
}

impl<T: Float> ops::Sub for SymComplex<T> {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::new(self.re - other.re, self.im - other.im)
    }
}

impl<T: Float> ops::Neg for SymComplex<T> {
    type Output = Self;
    fn neg(self) -> Self {
        Self::new(-self.re, -self.im)
    }
}

impl<T: Float> ops::Mul for SymComplex<T> {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self::new(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)
    }
}

impl<T: Float> ops::Div for SymComplex<T> {
    type Output = Self;

    /// Smith's method, which does not square the divisor. Zero divides each part by zero.
    fn div(self, other: Self) -> Self {
        let zero = Sym::number(0.0);
        // Turning both by a right angle makes the divisor's real part the larger.
        let turn = |z: Self| Self::new(z.im, -z.re);
        let is_steep = other.re.abs().less(other.im.abs());
        let (a, b) = (is_steep.select(turn(self), self), is_steep.select(turn(other), other));
        let slope = b.im.equal(zero).select(zero, b.im / b.re);
        let divisor = b.re + b.im * slope;
        Self::new((a.re + a.im * slope) / divisor, (a.im - a.re * slope) / divisor)
    }
}
