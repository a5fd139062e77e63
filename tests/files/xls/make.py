"""Write book.xls again, from invented values. It needs xlwt: python tests/files/xls/make.py"""

from pathlib import Path


def add(book, name, rows):
    sheet = book.add_sheet(name)
    for line, row in enumerate(rows):
        for column, cell in enumerate(row):
            if cell is not None:
                sheet.write(line, column, cell)
    return sheet


if __name__ == "__main__":
    import xlwt  # only here, since pytest imports this file and the tests do not need it

    book = xlwt.Workbook()
    header = ["rep", "variety", "yield"]
    data = add(book, "Data", [header, [None, "A", 4.5], [None, "B", 5], [None, "A", 6], [None, "B", 7]])
    data.write_merge(1, 2, 0, 0, 1)
    data.write_merge(3, 4, 0, 0, 2)
    add(book, "Lists", [["units"], ["kg"]]).write(65_535, 255, "stray")
    add(
        book, "Formulas", [header, [1, "A", 4.5], [1, "B", xlwt.Formula("2*3")], [2, "A", 6], [2, "B", 7]]
    ).visibility = 1
    book.save(Path(__file__).with_name("book.xls"))
