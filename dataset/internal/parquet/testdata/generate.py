"""Write the Parquet files of this folder, whose content writers_test.go and image_test.go know.

pip install pyarrow pandas polars duckdb datasets pillow
python generate.py
"""

# mypy: disable-error-code="import-not-found, import-untyped, no-untyped-call"

import datetime
import io
import struct
import zlib
from decimal import Decimal
from pathlib import Path

import datasets
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from PIL import Image

HERE = Path(__file__).parent


def write_types() -> None:
    """One table from three writers. Its second row is all null."""
    columns: dict[str, tuple[list[object], object]] = {
        "int8": ([-128, 127], pa.int8()),
        "uint32": ([2**32 - 1, 0], pa.uint32()),
        "uint64": ([2**64 - 1, 1], pa.uint64()),
        "half": ([0.1, -65504.0], pa.float16()),
        "single": ([0.1, 1e6], pa.float32()),
        "decimal": ([Decimal("-0.05"), Decimal("123.40")], pa.decimal128(5, 2)),
        "wide": ([Decimal("-12345678901234567890.5"), Decimal("0.1")], pa.decimal128(30, 1)),
        "bool": ([True, False], pa.bool_()),
        "word": (["größe", "2.5"], pa.string()),
        "date": ([datetime.date(1969, 12, 31), datetime.date(2024, 2, 29)], pa.date32()),
        "moment": ([-1, 1_700_000_000_000_000], pa.timestamp("us")),
        "duration": ([1, 2], pa.duration("us")),
        "durations": ([[1], [2]], pa.list_(pa.duration("us"))),
        "time": ([1, 2], pa.time64("us")),
        "struct": ([{"a": 1}, {"a": 2}], pa.struct({"a": pa.int8()})),
        "grid": ([[[1, 2], [3, 4]], [[5, 6], [7, 8]]], pa.list_(pa.list_(pa.uint8(), 2))),
    }
    table = pa.table({name: pa.array([first, None, last], kind) for name, ((first, last), kind) in columns.items()})
    pq.write_table(table, HERE / "pyarrow.parquet", write_page_checksum=True, use_deprecated_int96_timestamps=True)
    pl.DataFrame(table).write_parquet(HERE / "polars.parquet")
    without_half = table.set_column(3, "half", pa.array([0.1, None, -65500.0]))
    duckdb.from_arrow(without_half).write_parquet(str(HERE / "duckdb.parquet"))


def write_pandas() -> None:
    frame = pd.DataFrame(
        {
            "size": [1.5, 2.5, 3.5],
            "grade": pd.Categorical([3, 1, 3]),
            "species": pd.Categorical(["tit", "crow", "tit"]),
            "month": pd.period_range("2024-01", periods=3, freq="M"),
            "ring": [70, 10, 40],
        },
        index=[7, 1, 4],
    ).set_index("ring", append=True)
    frame.attrs["NaN"] = float("nan")  # makes the metadata invalid as JSON
    frame.to_parquet(HERE / "pandas.parquet")


def write_hugging_face() -> None:
    """The last row has no label."""
    label = datasets.ClassLabel(names=["cat", "dog"])
    features = datasets.Features({"image": datasets.Image(), "label": label, "tags": datasets.List(label)})
    images = [Image.fromarray(pixels) for pixels in np.arange(18, dtype=np.uint8).reshape(3, 2, 3) * 15]
    rows = {"image": images, "label": [1, 0, -1], "tags": [[0], [1], [0]]}
    datasets.Dataset.from_dict(rows, features).to_parquet(HERE / "datasets.parquet")


def png(image: Image.Image, **options: object) -> bytes:
    file = io.BytesIO()
    image.save(file, "PNG", **options)
    return file.getvalue()


def two_bit_grey_png() -> bytes:
    """Pillow reads such files, but does not write them."""
    chunks = [b"IHDR" + struct.pack(">IIBBBBB", 3, 2, 2, 0, 0, 0, 0), b"IDAT" + zlib.compress(b"\0\x18\0\xe4"), b"IEND"]
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def write_images() -> None:
    """Each kind of PNG in a column, followed by a column of the pixels that Pillow reads from it."""
    rgba = Image.fromarray(np.arange(24, dtype=np.uint8).reshape(2, 3, 4) * 11)
    palette = rgba.convert("RGB").quantize(4)
    files = {
        "grey": (png(rgba.convert("L")), "L"),
        "keyed grey": (png(rgba.convert("L"), transparency=9), "L"),
        "1-bit": (png(rgba.convert("1")), "L"),
        "2-bit": (two_bit_grey_png(), "L"),
        "16-bit": (png(Image.fromarray(np.arange(6, dtype=np.uint16).reshape(2, 3) * 13001)), "I"),
        "grey and alpha": (png(rgba.convert("LA")), "LA"),
        "RGB": (png(rgba.convert("RGB")), "RGB"),
        "keyed RGB": (png(rgba.convert("RGB"), transparency=(0, 11, 22)), "RGB"),
        "RGBA": (png(rgba), "RGBA"),
        "palette": (png(palette), "RGB"),
        "translucent palette": (png(palette, transparency=bytes([0, 100, 255, 7])), "RGBA"),
    }
    columns = {}
    for name, (file, mode) in files.items():
        columns[name] = pa.array([file])
        columns[f"{name} pixels"] = pa.array([np.array(Image.open(io.BytesIO(file)).convert(mode)).ravel().tolist()])
    pq.write_table(pa.table(columns), HERE / "images.parquet", store_schema=False, write_statistics=False)


if __name__ == "__main__":
    write_types()
    write_pandas()
    write_hugging_face()
    write_images()
