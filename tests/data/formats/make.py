"""Writes the files beside it with the programs that users have. It needs scipy, h5py, openpyxl and odfpy."""

import datetime
import os
from pathlib import Path

import h5py
import numpy as np
import openpyxl
from odf import opendocument, table, text
from scipy import io, sparse

os.chdir(Path(__file__).parent)
GAINS = np.array([[2, 5], [3, 4], [1, 7]]) / 2.0**20
CUBE = np.arange(1, 25).reshape(4, 3, 2) / 2.0**20
H = np.full((3, 2), (3 + 4j) / 2.0**10)
LEVELS, SHARES = [-10, -5, 0, 5], [0.1, 0.25, 0.5, 0.4]
VARIABLES = {
    "gains": GAINS,
    "single": GAINS.astype(np.float32),
    "cube": CUBE,
    "h": H,
    "rssi": np.array([[-50, -60], [-70, -40], [-60, -50]], np.int8),
    "rssi32": np.array([[-50, -60], [-70, -40], [-60, -50]], np.int32),
    "timed": np.column_stack([[0, 0.1, 0.3], GAINS]),
    "run": {"note": "text", "deep": {"g": GAINS}},
    "cells": np.array([GAINS, "a"], dtype=object),
    "thin": sparse.csc_matrix(GAINS),
}
io.savemat("v5.mat", VARIABLES)
io.savemat("v7.mat", VARIABLES, do_compression=True)
io.savemat("v4.mat", {"gains": GAINS}, format="4")
io.savemat("vectors.mat", {"level_dbm": LEVELS, "efficiency": SHARES, "load": 50}, do_compression=True)

np.save("c.npy", CUBE)
np.save("fortran.npy", np.asfortranarray(CUBE.astype(">f4")))
np.save("half.npy", GAINS.astype(np.float16))
np.save("complex.npy", H.astype(np.complex64))
np.save("pickled.npy", np.array([{"a": 1}], dtype=object))
np.save("places.npy", np.array([[3.5, 8], [6.5, 2]]))
np.save(
    "records.npy",
    np.array([(0, "a", 5.0), (60, "a", 7.0)], [("time_s", "i4"), ("tag", "U1"), ("power_uW", "f8")]),
)
np.savez_compressed("both.npz", uplink=GAINS, downlink=np.asfortranarray(2 * GAINS), seed=1)

with h5py.File("links.h5", "w") as file:
    file["uplink"], file["store/second"], file["old/downlink"] = GAINS, 2 * GAINS, 3 * GAINS
    file["downlink"], file["far"] = h5py.SoftLink("/store/second"), h5py.ExternalLink("other.h5", "/dl")
    file["via"], file["lost"], file["loop"] = (
        h5py.SoftLink("far"),
        h5py.SoftLink("/no"),
        h5py.SoftLink("loop"),
    )
    file["twin"], file["h"], file["wide"] = file["store/second"], H, GAINS.astype(np.longdouble)
    file.create_dataset("lzf", data=GAINS, compression="lzf")
    packed = file.create_dataset(
        "packed", (3, 2), "f8", chunks=(3, 2), compression=32015, allow_unknown_filter=True
    )
    packed.id.write_direct_chunk((0, 0), b"unread")
with h5py.File("block.h5", "w", userblock_size=8192) as file:
    file["gains"] = GAINS

SHEETS = {
    "gains": [["u1", "u2"], *GAINS.tolist()],
    "curve": [["A heading"], [], ["level_dbm", "efficiency"], *map(list, zip(LEVELS, SHARES, strict=True))],
    "layout": [["kind", "x", "y"], ["hap", 0, 0], ["user", 3.5, 8]],
    "light": [
        ["time", "power_uW"],
        [datetime.datetime(2025, 3, 1, 12), 5],
        [datetime.datetime(2025, 3, 1, 12, 1), 7],
    ],
}
book, document = openpyxl.Workbook(), opendocument.OpenDocumentSpreadsheet()
for name, rows in SHEETS.items():
    sheet, other = book.create_sheet(name), table.Table(name=name)
    document.spreadsheet.addElement(other)
    for row in rows:
        sheet.append(row)
        other.addElement(line := table.TableRow())
        for value in row:
            if isinstance(value, str):
                line.addElement(cell := table.TableCell(valuetype="string"))
                cell.addElement(text.P(text=value))
            elif isinstance(value, datetime.datetime):
                line.addElement(table.TableCell(valuetype="date", datevalue=value.isoformat()))
            else:
                line.addElement(table.TableCell(valuetype="float", value=value))
book["curve"]["B3"] = "efficiency (%)"
for (cell,) in book["curve"]["B4:B7"]:
    cell.number_format = "0%"
book.save("book.xlsx")
document.save("book.ods")
line = table.TableRow(numberrowsrepeated=1_000_000)
line.addElement(table.TableCell(valuetype="float", value=1, numbercolumnsrepeated=90))
other.addElement(line)
document.save("repeats.ods")
