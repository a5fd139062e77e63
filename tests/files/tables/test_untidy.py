"""Simulated workbooks as untidy as real ones, in several languages. Each must give back the values put into it."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from tests.plot_tables import VARIETIES, beside, blocks, has_values, measured, rows

A, B = (blocks(seed, y=8 - seed, h=90, p=12) for seed in (3, 4))
PLAN = ["Plot", "Rep", "Variety"]


def table(frame, headers, columns=None, sort=None):
    frame = frame.sort_values(sort) if sort else frame
    return [headers.split("|"), *rows(frame[columns] if columns else frame)[1:]]


def coded(frame):
    return frame.assign(Variety=frame["Variety"].map(VARIETIES.index) + 1)


def means(frame, trait):
    return frame.groupby("Variety", as_index=False)[trait].mean().round(1).sort_values(trait)


def across(frame, trait, word):
    wide = frame.pivot(index="Variety", columns="Rep", values=trait)
    wide = wide.assign(sum=wide.sum(axis=1).round(2), mean=wide.mean(axis=1).round(2)).reset_index()
    return table(wide, word)


def german():
    return {
        "Deckblatt": [["Landessortenversuch"], ["Ort:", "Oberfeld"], ["Aussaat:", date(2024, 10, 8)]],
        "Lageplan": [["Norden"], *coded(A)["Plot"].to_numpy().reshape(3, 8).tolist()],
        "Sorten": [["Prüfglied", "Sorte", "Züchter"], *([n, name, "Saatgut"] for n, name in enumerate(VARIETIES, 1))],
        "Ernte": [["Ernte 2025"], [], *table(coded(A), "Parzelle|Wdh|Prüfglied|Ertrag", [*PLAN, "y"])],
        "Labor": table(A, "Parz.|Rohprotein", ["Plot", "p"], "p"),
    }, [(coded(A), {"Ertrag": "y", "Rohprotein": "p"})]


def french():
    notations = A.assign(Rep=A["Rep"].map(lambda rep: f"Bloc {rep}"))
    recolte = table(A, "Parcelle|Bloc|Variété|Rendement", [*PLAN, "y"])
    return {
        "Récolte": beside(recolte, [["Classement"], *table(means(A, "y"), "Variété|Moyenne")], gap=2),
        "Notations": table(notations, "Variété|Bloc|Hauteur", ["Variety", "Rep", "h"], "Variety"),
        "Météo": [["Mois", "Pluie", "Temp"], *([month, 40.5 + month, 9.1 + month] for month in range(1, 13))],
    }, [(A, {"Rendement": "y", "Hauteur": "h"})]


def spanish():
    return {
        "Altura de planta": [["Cuadro 1"], *across(A, "h", "Tratamiento|I|II|III|Suma|Promedio")],
        "Rendimiento": [
            *across(A, "y", "Tratamiento|I|II|III|Suma|Promedio"),
            *([], ["ANDEVA"], ["FV", "GL", "SC", "CM"], ["Bloques", 2, 1.5, 0.75], ["Error", 14, 7.7, 0.55]),
        ],
    }, [(A, {"Altura de planta": "h", "Rendimiento": "y"})]


def portuguese():
    headers = "Parcela|Bloco|Cultivar|Produtividade"
    both = pd.concat([A.assign(Local="Serra"), B.assign(Local="Vale")])
    return {
        "Serra": table(A, headers, [*PLAN, "y"]),
        "Vale": table(B, headers, [*PLAN, "y"]),
        "Médias": table(both.groupby(["Local", "Variety"], as_index=False)["y"].mean(), "Local|Cultivar|Produtividade"),
        "Qualidade": table(both, "Local|Parcela|Proteína", ["Local", "Plot", "p"], "p"),
    }, [(each, {"Produtividade": "y", "Proteína": "p"}) for each in (A, B)]


def italian():
    parts = [[[f"Blocco {rep}"], *table(part, "Varietà|Resa", ["Variety", "y"])] for rep, part in A.groupby("Rep")]
    return {
        "Raccolta": beside(beside(*parts[:2]), parts[2]),
        "Altezze": table(A, "Blocco|Varietà|Altezza", ["Rep", "Variety", "h"], "h"),
    }, [(A, {"Resa": "y", "Altezza": "h"})]


def dutch():
    return {
        "Oogst": table(A, "Veldje|Herhaling|Ras|Opbrengst", [*PLAN, "y"]),
        "Gesorteerd": table(A, "Ras|Herhaling|Opbrengst", ["Variety", "Rep", "y"], "Variety"),
        "Eiwit": table(A, "Veldje|Eiwit", ["Plot", "p"], "p"),
    }, [(A, {"Opbrengst": "y", "Eiwit": "p"})]


def russian():
    headers = "Делянка|Повторность|Сорт|Урожайность"
    sheets = {name: table(each, headers, [*PLAN, "y"]) for name, each in {"Север": A, "Юг": B}.items()}
    return sheets | {"Средние": table(means(A, "y"), "Сорт|Урожайность")}, [(e, {"Урожайность": "y"}) for e in (A, B)]


def chinese():
    return {
        "产量": table(A, "区组|品种|产量", ["Rep", "Variety", "y"]),
        "株高": table(A, "品种|区组|株高", ["Variety", "Rep", "h"], "Variety"),
    }, [(A, {"产量": "y", "株高": "h"})]


def indonesian():
    sheets = {
        name: across(A, trait, "Perlakuan|I|II|III|Total|Mean") for name, trait in {"Tinggi": "h", "Hasil": "y"}.items()
    }
    return sheets, [(A, {"Tinggi": "h", "Hasil": "y"})]


def typed_with_commas():
    lab = A.assign(Plot="0" + A["Plot"].astype(str), p=A["p"].astype(str).str.replace(".", ","))
    return {
        "Feld": table(A, "Plot|Rep|Variety|Yield", [*PLAN, "y"]),
        "NIRS": [["Export 14.08.2025"], ["Operator:", "NIR 2"], [], *table(lab, "Plot ID|Protein", ["Plot", "p"])],
    }, [(A, {"Yield": "y", "Protein": "p"})]


def plan_and_harvest_of_two_sites():
    sheets = {}
    for site, each in {"Hill": A, "Marsh": B}.items():
        sheets[f"{site} plan"] = table(each, "Plot|Rep|Variety", PLAN)
        sheets[f"Harvest {site}"] = [*table(each, "Plot|Yield", ["Plot", "y"], "y"), ["Mean", 7.5]]
    return sheets, [(each, {"Yield": "y"}) for each in (A, B)]


def a_small_table_above_the_plots():
    lab = table(A, "Plot|Protein", ["Plot", "p"])
    return {"Sheet1": [*lab, [], *table(A, "Plot|Rep|Variety|Yield|Height", [*PLAN, "y", "h"])]}, [
        (A, {"Yield": "y", "Height": "h", "Protein": "p"})
    ]


def plants_across_and_their_means():
    plants = measured(A[["Plot"]].merge(pd.DataFrame({"Plant": range(1, 5)}), how="cross"), 1, h=90)
    whole = A.assign(h=plants.groupby("Plot")["h"].mean().to_numpy())
    return {
        "Plants": table(plants.merge(A[PLAN]), "Plot|Plant|Height|Rep|Variety"),
        "Plots": table(whole.assign(h=whole["h"].round(1)), "Plot|Rep|Variety|Height|Yield", [*PLAN, "h", "y"]),
    }, [(whole, {"Height": "h", "Yield": "y"})]


def heading_dates_on_their_own_sheet():
    days = np.random.default_rng(0).integers(150, 165, len(A))
    headed = A.assign(d=days, on=[date(2024, 12, 31) + timedelta(int(day)) for day in days])
    return {
        "Yield": table(A, "Plot|Rep|Variety|Yield", [*PLAN, "y"]),
        "Stages": table(headed, "Plot|Heading date", ["Plot", "on"]),
    }, [(headed, {"Yield": "y", "Heading date": "d"})]


BOOKS = [
    *(german, french, spanish, portuguese, italian, dutch, russian, chinese, indonesian, typed_with_commas),
    *(plan_and_harvest_of_two_sites, a_small_table_above_the_plots, plants_across_and_their_means),
    heading_dates_on_their_own_sheet,
]


@pytest.mark.parametrize("book", BOOKS)
def test_the_workbook_gives_back_its_plots(workbook, book):
    sheets, expected = book()
    trials = ft.read_all(workbook(sheets))
    assert len(trials) == len(expected)
    for trial, (frame, traits) in zip(trials.values(), expected, strict=True):
        assert has_values(trial, frame, traits)
