"""Made-up orders as shops and survey tools export them, each against its clean twin."""

import json
import warnings
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from llptl_oss import InputError, InputWarning, Territory
from llptl_oss.inputs.orders.order_file import read_orders
from llptl_oss.inputs.orders.order_rows import Layout

pytestmark = pytest.mark.filterwarnings("error")

ZONES, SITES, COUNT = [f"0{1800 + 2 * k}" for k in range(12)], ["L1", "L2", "L3", "L4"], 300
TOWN = Territory(
    zone_ids=tuple(ZONES),
    demand=np.full(12, 500.0),
    zone_points=np.column_stack([np.linspace(16.3, 16.41, 12), np.full(12, 48.2)]),
    site_ids=tuple(SITES),
    site_points=np.column_stack([np.linspace(16.31, 16.4, 4), np.full(4, 48.21)]),
    geographic=True,
)
_RANDOM = np.random.default_rng(0)
LOG = pd.DataFrame(
    {"zone": _RANDOM.choice(ZONES, COUNT), "site": _RANDOM.choice([*SITES, ""], COUNT)}
)
NUMBER = pd.Series([f"#{1000 + k}" for k in range(COUNT)])
DAY = pd.Series([f"2025-03-{1 + k // 12:02}" for k in range(COUNT)])
ITEMS = np.repeat(np.arange(COUNT), _RANDOM.integers(1, 5, COUNT))
FURTHER = np.append(False, np.diff(ITEMS) == 0)


def read(frame, territory=TOWN, **layout):
    if isinstance(frame, pd.DataFrame):
        frame = frame.reset_index(drop=True)
    return read_orders(frame, territory, Layout(**layout))


def assert_counts(orders, log=LOG):
    wanted = pd.crosstab(log["zone"], log["site"]).reindex(ZONES, fill_value=0)
    assert orders.counts.toarray().tolist() == wanted[SITES].to_numpy().tolist()
    assert orders.outside.tolist() == wanted[""].tolist()
    assert (orders.unknown_zone, orders.unknown_site) == (0, 0)


def itemised(key, item="sku", blank=(), **fields):
    rows = LOG.assign(**{key: NUMBER}, **fields).iloc[ITEMS].reset_index(drop=True)
    rows[item] = [f"thing {k % 7}" for k in range(len(rows))]
    rows.loc[FURTHER, list(blank)] = ""
    return rows


@pytest.mark.parametrize(
    "key",
    ["amazon-order-id", "Sales Record Number", "Bestellnr.", "N° de commande", "Numer zamówienia"],
)
@pytest.mark.parametrize("blank", [(), ("site",), ("zone", "site"), ("zone", "site", "key")])
def test_items_under_an_order_id_count_once(key, blank):
    orders = read(itemised("key", blank=blank).rename(columns={"key": key}))
    assert_counts(orders)
    assert f"{len(ITEMS)} rows merged into {COUNT}" in orders.note


@pytest.mark.parametrize("blank", [("site",), ("zone", "site"), ()])
@pytest.mark.parametrize("header", ["Viite", "InvoiceNo"])
def test_an_order_id_under_another_header_is_questioned(header, blank):
    rows = itemised(header, "Nimike", blank, paiva=DAY)
    with pytest.raises(InputError, match=f"--order-id {header}.*--order-id none"):
        read(rows)
    assert_counts(read(rows, order_id=header))


def test_shopifys_name_is_an_order_id():
    rows = itemised("Name", "Lineitem name", ["zone", "site"]).assign(**{"Lineitem quantity": 2})
    assert_counts(read(rows))


def test_items_need_not_lie_together_and_their_quantity_and_price_count_nothing():
    rows = itemised("order_id").assign(quantity=1 + FURTHER, Total=19.5).sort_values("sku")
    assert_counts(read(rows))
    assert_counts(read(rows, order_id="none", order_count="none"), rows)
    assert read(rows, order_count="quantity").demand.sum() == rows["quantity"].sum()


def test_an_order_of_two_parcels_counts_two_however_many_items_it_has():
    assert read(itemised("order_id", parcels=2)).demand.sum() == 2 * COUNT


def test_one_order_sent_to_two_lockers_counts_at_both():
    rows = itemised("order_id")
    extra = rows[rows["site"] == "L1"].head(1).assign(site="L2")
    assert_counts(read(pd.concat([rows, extra])), pd.concat([LOG, extra]))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (itemised("x").drop(columns="x"), "lists items.*--order-id"),
        (LOG.assign(order_id="1.23457E+11"), "rows with the same id differ"),
    ],
)
def test_rows_that_only_may_be_one_order_are_questioned(rows, words):
    with pytest.raises(InputError, match=words):
        read(rows)
    assert_counts(read(rows, order_id="none"), rows)


def test_repeat_customers_and_sorted_logs_are_not_merged():
    rows = itemised("customer_id").drop(columns="sku")
    assert_counts(read(rows), rows)
    rows = LOG.assign(route=LOG["zone"] + LOG["site"], product="mug").sort_values("route")
    assert_counts(read(rows))


def with_void(header, good, bad):
    void = LOG.head(40).assign(site="L1", **{header: bad})
    return pd.concat([LOG.assign(**{header: np.resize(good, COUNT)}), void])


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("Financial Status", ["paid", "partially_refunded", "pending"], "voided"),
        ("post_status", ["wc-completed", "wc-on-hold"], "wc-failed"),
        ("Bestellstatus", ["Abgeschlossen", "Teilweise erstattet"], "Storniert"),
        ("État", ["Livré", "Expédié"], "Erreur de paiement"),
        ("Status zamówienia", ["Wysłane"], "Anulowane"),
        ("Estado", ["Entregado"], "Reembolsado"),
        ("delivery_status", ["delivered", "failed attempt", "returned"], "Canceled"),
        ("Cancelled at", [""], "2025-03-02 10:15:00 +0100"),
        ("is_test", ["false"], "true"),
        ("storniert", ["nein"], "ja"),
    ],
)
def test_cancelled_orders_are_left_out_and_counted(header, good, bad):
    rows = with_void(header, good, bad)
    with pytest.warns(InputWarning, match=f"{header}.*40 of 340 orders"):
        orders = read(rows)
    assert_counts(orders)
    assert orders.cancelled == 40
    assert_counts(read(rows, order_status="none"), rows)


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("email_status", ["sent"], "failed"),
        ("Refunded Amount", ["0.00"], "1.00"),
        ("cancellable", ["no"], "yes"),
        ("split", ["train"], "test"),
        ("depot", ["Perth"], "Stornoway"),
    ],
)
def test_other_columns_cancel_nothing(header, good, bad):
    rows = with_void(header, good, bad)
    assert_counts(read(rows), rows)


def test_cancelled_under_another_header_is_questioned():
    rows = with_void("phase", ["done"], "CANCELLED")
    with pytest.raises(InputError, match=r"--order-status phase.*--order-status none"):
        read(rows)
    with pytest.warns(InputWarning, match="40 of 340"):
        assert_counts(read(rows, order_status="phase"))


def test_statuses_in_a_code_are_questioned_and_can_be_named():
    rows = with_void("current_state", [4, 5], 6)
    with pytest.raises(InputError, match=r'"4", "5", "6".*--cancelled-label'):
        read(rows)
    assert_counts(read(rows, order_status="current_state"), rows)
    with pytest.warns(InputWarning, match="40 of 340"):
        assert_counts(read(rows, cancelled_label=6))
    with pytest.warns(InputWarning, match='no status "7"'):
        assert_counts(read(rows, cancelled_label="7"), rows)


def test_a_status_on_the_first_row_cancels_an_order_and_one_cancelled_item_does_not():
    status = np.where(np.arange(COUNT) < 30, "refunded", "paid")
    rows = itemised("Order", blank=("site", "Status"), Status=status)
    rows["item-status"] = np.where(FURTHER, "Cancelled", "Shipped")
    with pytest.warns(InputWarning, match="30 of 300"):
        assert_counts(read(rows), LOG[30:])


def long_format(mark="chosen", yes=1, no=0, alternatives=(*SITES, "home")):
    rows = LOG.assign(case=range(COUNT)).merge(pd.DataFrame({"alt": alternatives}), how="cross")
    rows[mark] = np.where(rows["alt"] == rows["site"].replace("", "home"), yes, no)
    return rows.drop(columns="site").assign(available=1, is_home=1 * (rows["alt"] == "home"))


@pytest.mark.parametrize("spelling", [("choice", True, False), ("gewählt", "x", "")])
@pytest.mark.parametrize("dropped", [[], ["case"]])
def test_long_format_counts_the_marked_rows(spelling, dropped):
    orders = read(long_format(*spelling).drop(columns=dropped).sample(frac=1, random_state=0))
    assert_counts(orders)
    assert "300 of 1,500 rows chosen" in orders.note


@pytest.mark.parametrize("spelling", [("y", 1, 2), ("v", "yes", "no")])
@pytest.mark.parametrize("header", ["alt", "site"])
@pytest.mark.parametrize("dropped", [[], ["case"]])
def test_a_mark_under_another_header_is_questioned(spelling, dropped, header):
    rows = long_format(*spelling).drop(columns=dropped).sample(frac=1, random_state=0)
    rows = rows.rename(columns={"alt": header})
    with pytest.raises(InputError, match=f"--order-chosen {spelling[0]}"):
        read(rows)
    assert_counts(read(rows, order_chosen=spelling[0]))


@pytest.mark.parametrize("header", ["alt", "site"])
def test_long_format_may_repeat_the_chosen_id(header):
    rows = long_format().drop(columns="chosen").rename(columns={"alt": header})
    assert_counts(read(rows.assign(choice=np.repeat(LOG["site"].replace("", "home"), 5).tolist())))


def test_sampled_alternatives_of_a_person_and_a_task_are_one_choice():
    rows = long_format("res")
    rows = rows[(rows["res"] == 1) | (np.arange(len(rows)) % 3 > 0)]
    rows = rows.assign(person=rows["case"] // 4, task=rows["case"] % 4)
    with pytest.raises(InputError, match="--order-chosen res"):
        read(rows.drop(columns="case"))
    assert_counts(read(rows.drop(columns="case"), order_chosen="res"))


def test_a_choice_of_no_listed_locker_took_the_outside_option():
    with pytest.warns(InputWarning, match="no alternative marked, and count as taking the outside"):
        assert_counts(read(long_format(alternatives=SITES)))


def test_marks_in_a_log_or_on_the_nearest_locker_are_no_choices():
    assert_counts(read(LOG.assign(gift=np.arange(COUNT) % 5 == 0, choice=LOG["site"] == "L1")))
    counted = LOG.value_counts().reset_index()
    assert_counts(read(counted.assign(nearest=~counted["zone"].duplicated())))
    with pytest.raises(InputError, match="does not mark the chosen rows"):
        read(long_format(), order_chosen="case")


@pytest.mark.parametrize("rows", [itemised("Order", blank=["site"]), long_format()])
def test_a_stray_row_does_not_hide_the_shape_of_the_rest(rows):
    stray = pd.DataFrame("-", [0], rows.columns.drop("Order", errors="ignore"))
    with warnings.catch_warnings(action="ignore"):
        orders = read(pd.concat([stray, rows]))
    assert_counts(orders._replace(unknown_zone=0))


SHIPPED = LOG["site"].map(dict(zip(SITES, ZONES[::3], strict=True))).fillna(LOG["zone"])


@pytest.mark.parametrize(
    ("shipping", "billing"),
    [("Shipping Zip", "Billing Zip"), ("zone", "PLZ Rechnung"), ("CP livraison", "CP facturation")],
)
def test_the_billing_postcode_is_named_beside_the_lockers_own(shipping, billing):
    rows = pd.DataFrame({shipping: SHIPPED, billing: LOG["zone"], "site": LOG["site"]})
    with pytest.raises(InputError, match=f"{shipping}.*--order-zone"):
        read(rows)
    assert_counts(read(rows, order_zone=billing))


def test_the_lockers_own_postcode_alone_is_refused_until_it_is_named():
    rows = LOG.assign(zone=SHIPPED)
    with pytest.raises(InputError, match=r'"zone".*locker\'s own address.*--order-zone'):
        read(rows)
    assert read(rows, order_zone="zone").demand.sum() == COUNT


def test_two_addresses_that_could_both_be_the_customers_are_refused():
    rows = LOG.rename(columns={"zone": "ship_zip"}).assign(bill_zip=np.roll(LOG["zone"], 1))
    with pytest.raises(InputError, match="each could be the zone"):
        read(rows)


def zone_of(cells, zones):
    town = replace(TOWN, zone_ids=(*zones, *ZONES[len(zones) :]))
    rows = pd.DataFrame({"zone": [*cells, ZONES[-1]], "site": "L1", "count": 1})
    return read(rows, town)


@pytest.mark.parametrize(
    ("zone", "cells"),
    [
        ("02134", ["2134", "02134-1234", "021341234", "2134-1234", "'02134", "US-02134"]),
        ("2134", ["02134", "A-2134", "AT 2134", "2134 AB", "2134-567"]),
        ("00-950", ["00950", "00 950", "PL-00-950", "00–950", "950"]),
        ("114 55", ["11455", "SE-114 55", "S-11455", "SE11455"]),
        ("1012 AB", ["1012ab", "NL-1012 AB", "1012  Ab"]),
        ("SW1A 1", ["sw1a1aa", "SW1A 1AA", "GB-SW1A 1AA"]),
        ("DE-10115", ["10115", "D-10115"]),
    ],
)
def test_a_postcode_is_found_in_another_spelling(zone, cells):
    orders = zone_of(cells, [zone])
    assert orders.demand[0] == len(cells)


@pytest.mark.parametrize(
    ("zones", "cells"),
    [
        (["02134", "2134"], ["2134-1234", "002134"]),
        (["AT-1010", "CH-1010"], ["1010", "DK-1010"]),
        (["E11"], ["E1 1", "E1 1AA"]),
        (["1-12"], ["112", "11-2"]),
        (["1010"], ["Z-1010", "-1010", "10100"]),
    ],
)
def test_codes_that_differ_are_never_one_zone(zones, cells):
    with pytest.warns(InputWarning, match="no zone has this id"):
        assert zone_of(cells, zones).unknown_zone == len(cells)


def test_zones_with_no_country_are_in_one_country_only():
    with pytest.warns(InputWarning, match='commonest such is "CH-1010"'):
        assert zone_of(["A-1010", "AT-1010", "CH-1010"], ["1010"]).demand[0] == 2


def test_orders_are_found_among_other_files_sheets_and_lists(tmp_path):
    products = pd.DataFrame({"product": ["mug", "hat"], "price": [9, 12]})
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("products.csv", products.to_csv(index=False))
        archive.writestr("orders_export.csv", LOG.to_csv(index=False))
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        products.to_excel(book, sheet_name="Artikel", index=False)
        LOG.to_excel(book, sheet_name="Bestellungen", index=False)
    lists = {"products": products.to_dict("records"), "orders": LOG.to_dict("records")}
    (tmp_path / "a.json").write_text(json.dumps(lists))
    for name in ("a.zip", "a.xlsx", "a.json"):
        assert_counts(read(tmp_path / name))
