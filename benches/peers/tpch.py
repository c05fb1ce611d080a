"""Races TPC-H's queries 5 and 9 against DuckDB, on one thread. Run it with `make tpch`.

Both sides get the same columns, in memory. Keys count rows from 0, dates are integers such as
19940101, money is a double, and the test of a part's name is a column of booleans.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np

ROUNDS = 3
RUNS = 5
ASIA = 2

TABLES = {
    "nation": """n_nationkey::int n_key, n_regionkey::int n_region FROM 'nation.parquet'""",
    "supplier": """s_suppkey::int - 1 s_key, s_nationkey::int s_nation FROM 'supplier.parquet'""",
    "customer": """c_custkey::int - 1 c_key, c_nationkey::int c_nation FROM 'customer.parquet'""",
    "part": """p_partkey::int - 1 p_key, p_name LIKE '%green%' p_green FROM 'part.parquet'""",
    "partsupp": """ps_partkey::int - 1 ps_part, ps_suppkey::int - 1 ps_supplier,
        ps_supplycost::double ps_cost FROM 'partsupp.parquet'""",
    "orders": """order_row(o_orderkey) o_key, o_custkey::int - 1 o_customer,
        strftime(o_orderdate, '%Y%m%d')::int o_date FROM 'orders.parquet'""",
    "lineitem": """order_row(l_orderkey) l_order, l_partkey::int - 1 l_part,
        l_suppkey::int - 1 l_supplier, l_quantity::double l_quantity,
        l_extendedprice::double l_price, l_discount::double l_discount FROM 'lineitem.parquet'""",
}


@dataclass(frozen=True)
class Query:
    name: str
    program: str
    options: Sequence[str]
    # Its rows are the coordinates and the value of each entry of the program's result.
    sql: str


QUERIES = [
    Query(
        "5",
        """revenue(s_nation(l_supplier(l))) = l_price(l) * (1 - l_discount(l))
            * [o_date(l_order(l)) >= 19940101 && o_date(l_order(l)) < 19950101]
            * [c_nation(o_customer(l_order(l))) == s_nation(l_supplier(l))]
            * [n_region(s_nation(l_supplier(l))) == region()]""",
        [f"region={ASIA}"],
        f"""SELECT n_key, sum(l_price * (1 - l_discount))
            FROM customer, orders, lineitem, supplier, nation
            WHERE c_key = o_customer AND l_order = o_key AND l_supplier = s_key
                AND c_nation = s_nation AND s_nation = n_key AND n_region = {ASIA}
                AND o_date >= 19940101 AND o_date < 19950101
            GROUP BY ALL""",
    ),
    Query(
        "9",
        """cost(ps_part(r), ps_supplier(r)) = ps_cost(r);
        profit(s_nation(l_supplier(l)), i32(o_date(l_order(l)) / 10000) - 1992) =
            [p_green(l_part(l)) != 0]
            * (l_price(l) * (1 - l_discount(l))
                - cost(l_part(l), l_supplier(l)) * l_quantity(l))""",
        ["--format=cost=csr", "--shape=profit=25x7"],
        """SELECT s_nation, o_date // 10000 - 1992,
                sum(l_price * (1 - l_discount) - ps_cost * l_quantity)
            FROM part, supplier, lineitem, partsupp, orders
            WHERE s_key = l_supplier AND ps_supplier = l_supplier AND ps_part = l_part
                AND p_key = l_part AND o_key = l_order AND p_green
            GROUP BY ALL""",
    ),
]


def load(data: Path, scale: str) -> duckdb.DuckDBPyConnection:
    """Generates the tables that `data` lacks."""
    generator = Path(sys.executable).with_name("tpchgen-cli")
    subprocess.run([generator, "parquet", "--quiet", "-s", scale, "-o", data], check=True)
    database = duckdb.connect(config={"threads": 1})
    database.execute("SET file_search_path = ?", [str(data)])
    # Orders have 8 of every 32 keys, but for key 0.
    database.execute("CREATE MACRO order_row(k) AS (k // 32 * 8 + k % 32 - 1)::int")
    for table, columns in TABLES.items():
        database.execute(f"CREATE TABLE {table} AS SELECT {columns}")
    return database


def save_columns(database: duckdb.DuckDBPyConnection, folder: Path) -> None:
    for table in TABLES:
        for name, column in database.execute(f"FROM {table}").fetchnumpy().items():
            np.save(folder / f"{name}.npy", np.asarray(column))


def race(query: Query, database: duckdb.DuckDBPyConnection, program: Path, folder: Path) -> str:
    columns = [f"{f.stem}={f}" for f in folder.glob("*_*.npy") if f"{f.stem}(" in query.program]
    result = folder / "result.npy"
    command = [str(program), "eval", query.program, *columns, *query.options, "--threads=1"]
    command += ["--json", f"--repeat={RUNS}", "-o", str(result)]
    ours, theirs = [], []
    for _ in range(ROUNDS):
        ours += json.loads(subprocess.check_output(command))["run_ms"]
        for _ in range(RUNS):
            start = time.perf_counter()
            rows = database.execute(query.sql).fetchall()
            theirs.append(1000 * (time.perf_counter() - start))

    found = np.load(result)
    expected = np.zeros_like(found)
    for *coordinates, value in rows:
        expected[tuple(coordinates)] = value
    if not (rows and np.allclose(found, expected, rtol=1e-9, atol=0)):
        sys.exit(f"query {query.name}: einstream gives\n{found}\nand DuckDB gives\n{expected}")
    ratio = f"{min(theirs) / min(ours):.2f}\N{MULTIPLICATION SIGN}"
    return f"| {query.name} | {min(ours):.1f} | {min(theirs):.1f} | {ratio} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, required=True, help="the einstream command")
    parser.add_argument("--data", type=Path, required=True, help="where the tables are kept")
    parser.add_argument("--scale", default="1", help="the scale factor")
    arguments = parser.parse_args()
    database = load(arguments.data / arguments.scale, arguments.scale)
    with tempfile.TemporaryDirectory() as folder:
        save_columns(database, Path(folder))
        print(f"| query | einstream, ms | DuckDB {duckdb.__version__}, ms | ratio |")
        print("| --- | --- | --- | --- |")
        for query in QUERIES:
            print(race(query, database, arguments.program, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
