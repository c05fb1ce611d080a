//! Moving between scalars, registers and vectors.

use crate::function::require;
use crate::inkwell::types::VectorType;
use crate::inkwell::values::{IntValue, VectorValue};
use crate::{Function, Kind, Type, Value};

impl Function {
    /// A scalar in every lane of `shape`, whose kind is ignored. A vector of that shape is kept.
    pub fn splat(&self, value: Value, shape: Type) -> Value {
        let ty = shape.of(value.kind());
        if value.ty == ty {
            return value;
        }
        let register = self.build(ty.register(), |_| {
            require(value.ty.is_scalar(), "splat", &[value])?;
            let scalar = self.register_of(value, 0);
            if ty.lanes == 1 {
                return Ok(scalar);
            }
            let poison = self.llvm_type(ty).into_vector_type().get_poison();
            let first =
                self.builder().build_insert_element(poison, scalar, self.lane_number(0), "")?;
            let zeros = self.lane_numbers(&vec![0; ty.lanes()]);
            Ok(self.builder().build_shuffle_vector(first, poison, zeros, "")?.into())
        });
        self.join(&vec![register; ty.registers()])
    }

    /// The vector `0, 1, 2, …`.
    pub fn iota(&self, ty: Type) -> Value {
        let lanes: Vec<_> =
            (0..ty.width()).map(|n| self.cast(self.int(n as i64), ty.kind)).collect();
        self.pack(ty, &lanes)
    }

    /// A vector from one scalar for each of its lanes.
    pub fn pack(&self, ty: Type, lanes: &[Value]) -> Value {
        let typed = lanes.len() == ty.width() && lanes.iter().all(|l| l.ty == ty.kind.into());
        self.build(ty, |n| {
            require(typed, "pack", lanes)?;
            if ty.lanes == 1 {
                return Ok(self.register_of(lanes[n], 0));
            }
            let mut vector = self.llvm_type(ty).into_vector_type().get_poison();
            for (at, &lane) in lanes[n * ty.lanes()..][..ty.lanes()].iter().enumerate() {
                let (lane, at) = (self.register_of(lane, 0), self.lane_number(at));
                vector = self.builder().build_insert_element(vector, lane, at, "")?;
            }
            Ok(vector.into())
        })
    }

    /// Lane `n`, counted through all registers. A scalar is each of its own lanes.
    pub fn lane(&self, value: Value, n: usize) -> Value {
        if value.ty.is_scalar() {
            return value;
        }
        let register = self.register(value, n / value.ty.lanes());
        if value.ty.lanes == 1 {
            return register;
        }
        self.build(value.kind().into(), |_| {
            let at = self.lane_number(n % value.ty.lanes());
            let vector = self.register_of(register, 0).into_vector_value();
            Ok(self.builder().build_extract_element(vector, at, "")?)
        })
    }

    /// Register `n` of a vector.
    pub fn register(&self, value: Value, n: usize) -> Value {
        self.build(value.ty.register(), |_| {
            require(n < value.ty.registers(), "register", &[value])?;
            Ok(self.register_of(value, n))
        })
    }

    /// A vector made of single registers of one type.
    pub fn join(&self, registers: &[Value]) -> Value {
        let first = registers.first().map_or(Kind::Bool.into(), |first| first.ty);
        let ty = Type::vector(first.kind, first.lanes(), registers.len());
        let typed =
            ty.registers() == registers.len() && registers.iter().all(|r| r.ty == ty.register());
        self.build(ty, |n| {
            require(typed, "join", registers)?;
            Ok(self.register_of(registers[n], 0))
        })
    }

    /// One register of the chosen lanes, counted through `a` and then `b`, which are single
    /// vector registers of one type.
    pub fn shuffle(&self, a: Value, b: Value, lanes: &[usize]) -> Value {
        let ty = Type::vector(a.kind(), lanes.len(), 1);
        let vectors = a.ty == b.ty && a.ty.registers == 1 && a.ty.lanes > 1;
        let chosen = ty.lanes() == lanes.len() && lanes.iter().all(|&n| n < 2 * a.ty.lanes());
        self.build(ty, |_| {
            require(vectors && chosen, "shuffle", &[a, b])?;
            let [a, b] = [a, b].map(|v| self.register_of(v, 0).into_vector_value());
            let shuffled =
                self.builder().build_shuffle_vector(a, b, self.lane_numbers(lanes), "")?;
            Ok(match lanes.len() {
                1 => self.builder().build_extract_element(shuffled, self.lane_number(0), "")?,
                _ => shuffled.into(),
            })
        })
    }

    /// One register of the lanes of `value` that `picks` numbers. Both are single vector registers. Each
    /// pick is an integer, and counts modulo the lanes of `value`, which are a power of two.
    pub fn permute(&self, value: Value, picks: Value) -> Value {
        let is_register = |v: Value| v.ty.registers == 1 && v.ty.lanes > 1;
        let fits = is_register(value) && is_register(picks) && value.ty.lanes().is_power_of_two();
        let picks = self.and(picks, value.ty.lanes() as i64 - 1);
        // LLVM finds the CPU's own instruction in this pattern.
        let pick = |n| {
            let at = self.lane(picks, n);
            self.build(value.kind().into(), |_| {
                let at = self.register_of(at, 0);
                require(fits && at.is_int_value(), "permute", &[value, picks])?;
                let vector = self.register_of(value, 0).into_vector_value();
                Ok(self.builder().build_extract_element(vector, at.into_int_value(), "")?)
            })
        };
        let lanes: Vec<_> = (0..picks.ty.lanes()).map(pick).collect();
        self.pack(picks.ty.of(value.kind()), &lanes)
    }

    /// The lanes of one `Bool` register, as the low bits of a `U64`.
    pub fn mask_to_bits(&self, mask: Value) -> Value {
        self.build(Kind::U64.into(), |_| {
            require(mask.kind() == Kind::Bool && mask.ty.registers == 1, "mask_to_bits", &[mask])?;
            let narrow = self.integer_type(mask.ty.lanes());
            let bits = self.builder().build_bit_cast(self.register_of(mask, 0), narrow, "")?;
            let wide = self.integer_type(64);
            Ok(self
                .builder()
                .build_int_z_extend_or_bit_cast(bits.into_int_value(), wide, "")?
                .into())
        })
    }

    /// The low bits of a `U64`, as one `Bool` register.
    pub fn bits_to_mask(&self, bits: Value, lanes: usize) -> Value {
        let ty = Type::vector(Kind::Bool, lanes, 1);
        self.build(ty, |_| {
            require(bits.ty == Kind::U64.into(), "bits_to_mask", &[bits])?;
            let (bits, narrow) = (self.register_of(bits, 0), self.integer_type(ty.lanes()));
            let low =
                self.builder().build_int_truncate_or_bit_cast(bits.into_int_value(), narrow, "")?;
            Ok(self.builder().build_bit_cast(low, self.llvm_type(ty), "")?)
        })
    }

    /// Whether any lane of a `Bool` holds.
    pub fn any_lane(&self, mask: Value) -> Value {
        if mask.ty.is_scalar() {
            return mask;
        }
        let merged = self.any((0..mask.ty.registers()).map(|n| self.register(mask, n)));
        self.cast(self.mask_to_bits(merged), Kind::Bool)
    }

    fn lane_number(&self, n: usize) -> IntValue<'static> {
        self.context().i32_type().const_int(n as u64, false)
    }

    fn lane_numbers(&self, lanes: &[usize]) -> VectorValue<'static> {
        VectorType::const_vector(&lanes.iter().map(|&n| self.lane_number(n)).collect::<Vec<_>>())
    }
}
