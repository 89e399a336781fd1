import pytest

import chainhedge as ch
from chainhedge.files.optima import read_optima
from chainhedge.files.vrp import read_vrp

# The same two sites and three customers.
ORLIB = "2 3\n50 75.\n60 80.\n10\n15 40\n12\n24 60\n5\n15 30\n"
AVELLA_BOCCIA = "3 2\n10 12 5\n50 60\n75 80\n1.5 2 3\n4 5 6\n"
HEAD = "NAME : GEOFF\nTYPE : CVRP\nDIMENSION : 3\nCAPACITY : 10\n"
TAIL = "DEMAND_SECTION\n1 0\n2 4\n3 5\nDEPOT_SECTION\n1\n-1\nEOF\n"
VRP = f"{HEAD}EDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n3 6 8\n2 0 2.5\n{TAIL}"


def explicit(layout, weights):
    kind = f"EDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : {layout}\n"
    return f"{HEAD}{kind}EDGE_WEIGHT_SECTION\n{weights}\n{TAIL}"


def written(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def test_or_library_prices_whole_demand_and_avella_boccia_each_unit(tmp_path):
    one = ch.load(written(tmp_path, "cap.txt", ORLIB))
    assert one.tables.columns["lanes"]["cost"] == [1.5, 2, 3, 4, 5, 6]
    assert ch.load(written(tmp_path, "i.plc", AVELLA_BOCCIA)).fingerprint == one.fingerprint


def test_an_open_capacity_must_be_given(tmp_path):
    path = written(tmp_path, "cap.txt", ORLIB.replace("50 75", "capacity 75"))
    assert ch.load(path, capacity=20).tables.columns["sites"]["capacity"] == [20, 20]
    for capacity in (None, -1, float("nan")):
        with pytest.raises(ch.InputError, match="capacity"):
            ch.load(path, capacity=capacity)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ORLIB[:-4], "cut short"),
        (ORLIB.replace("24", "2_4"), "row 7"),
        ("1e9 1e9 1", "do not fit"),
        (ORLIB.replace("80.", "1e16"), "cap.txt, row 3: a cost or demand must be at most"),
        (ORLIB.replace("12", "1e-300"), "cap.txt, row 7: the cost of a unit"),
        (ORLIB.replace("12", "capacity"), "cap.txt, row 6: only a capacity"),
    ],
)
def test_a_broken_facility_file(tmp_path, text, message):
    with pytest.raises(ch.InputError, match=message):
        ch.load(written(tmp_path, "cap.txt", text))


@pytest.mark.parametrize(
    ("rounding", "distance"), [(None, 3), ("none", 2.5), ("down", 2), ("up", 3)]
)
def test_coordinates_follow_their_node_numbers_and_the_rounding(tmp_path, rounding, distance):
    problem = read_vrp(written(tmp_path, "a.vrp", VRP), rounding).problem
    assert problem.vehicles[0].cost[0].tolist() == [0, distance, 10]


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "0 1 2 1\n0 3.5 2 3.5 0"),
        ("LOWER_ROW", "1\n2 3.5"),
        ("UPPER_COL", "1 2 3.5"),
        ("LOWER_DIAG_ROW", "0 1 0 2 3.5 0"),
        ("UPPER_DIAG_ROW", "0 1 2 0 3.5 0"),
        ("LOWER_DIAG_COL", "0 1 2 0 3.5 0"),
    ],
)
def test_explicit_matrices(tmp_path, layout, weights):
    problem = read_vrp(written(tmp_path, "a.vrp", explicit(layout, weights))).problem
    assert problem.vehicles[0].cost.tolist() == [[0, 1, 2], [1, 0, 3.5], [2, 3.5, 0]]


def test_the_depot_comes_first_wherever_it_is(tmp_path):
    text = VRP.replace("1 0\n2 4", "1 4\n2 0").replace("SECTION\n1\n", "SECTION\n2\n")
    assert read_vrp(written(tmp_path, "a.vrp", text)).problem.demand.tolist() == [0, 4, 5]


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("CAPACITY", "DISTANCE : 50\nCAPACITY", "not supported: DISTANCE"),
        ("EOF\n", "TIME_WINDOW_SECTION\n1 0 9\n2 0 9\n3 0 9\n", "not supported: TIME_WINDOW"),
        ("EUC_2D", "MAN_2D", "not supported: EDGE_WEIGHT_TYPE MAN_2D"),
        (": CVRP", ": VRPB", "not supported: TYPE VRPB"),
        ("1\n-1", "1\n2\n-1", "more than one depot"),
        ("CAPACITY", "CAPACITY : 99\nCAPACITY", "CAPACITY is given twice"),
        ("CAPACITY", "VEHICLES : 1.5\nCAPACITY", "VEHICLES must be a whole number"),
        ("DEMAND_S", "EDGE_WEIGHT_SECTION\n1 2 3\nDEMAND_S", "needs the EDGE_WEIGHT_TYPE EXPLICIT"),
        ("3 6 8", "3 6 8 1", "NODE_COORD_SECTION must have a row of 3 numbers"),
        ("3 5\n", "", "DEMAND_SECTION must have a row"),
    ],
)
def test_what_would_change_the_routes_is_refused_by_name(tmp_path, old, new, named):
    with pytest.raises(ch.InputError, match=named):
        read_vrp(written(tmp_path, "a.vrp", VRP.replace(old, new)))


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ("3 6 8", "3 6 x", "row 8, value '3 6 x'"),
        ("3 6 8", "1 6 8", "row 8, value '1 6 8'"),
        ("2 4\n", "2 -4\n", "row 12, value '2 -4'"),
        (": 10", ": 1_0", "row 4, value '1_0'"),
        ("TYPE : CVRP", "TYPE CVRP", "row 2, value 'TYPE CVRP'"),
    ],
)
def test_a_broken_routing_file_is_refused_at_its_line(tmp_path, old, new, place):
    with pytest.raises(ch.InputError, match=f"a.vrp, {place}"):
        read_vrp(written(tmp_path, "a.vrp", VRP.replace(old, new)))


def test_optima_are_those_of_the_objective_under_each_files_own_name(tmp_path):
    text = "Instance;Objective;Optimum\ncap.txt;;1,5\na.1;mean;2\na.2;mean;3\nb;worst;4\n"
    optima = read_optima(written(tmp_path, "known.csv", text), ch.Mean())
    assert optima == {"cap": 1.5, "cap.txt": 1.5, "a.1": 2, "a.2": 3}


@pytest.mark.parametrize("row", ["a,mean,2", ",mean,2", "b,mean,inf", "b,maen,2"])
def test_a_wrong_optimum_is_refused_at_its_row(tmp_path, row):
    text = f"instance,objective,optimum\na,mean,1\n{row}\n"
    with pytest.raises(ch.InputError, match=r"known\.csv, row 3"):
        read_optima(written(tmp_path, "known.csv", text), ch.Mean())


@pytest.mark.parametrize(
    ("kind", "places", "distances"),
    [
        # The first three places of TSPLIB's burma14 and att48.
        ("GEO", "1 16.47 96.10\n2 16.47 94.44\n3 20.09 92.54", [153, 510, 422]),
        ("GEO", "1 -16.47 -96.10\n2 -16.47 -94.44\n3 -16.47 -94.44", [153, 153, 1]),
        ("ATT", "1 6734 1453\n2 2233 10\n3 5530 1424", [1495, 381, 1135]),
        ("ATT", "1 0 0\n2 3 1\n3 21 7", [1, 7, 6]),
    ],
)
def test_distances_by_tsplibs_rules(tmp_path, kind, places, distances):
    text = f"{HEAD}EDGE_WEIGHT_TYPE : {kind}\nNODE_COORD_SECTION\n{places}\n{TAIL}"
    cost = read_vrp(written(tmp_path, "a.vrp", text)).problem.vehicles[0].cost
    assert cost[[0, 0, 1], [1, 2, 2]].tolist() == distances


@pytest.mark.parametrize("word", ["inf", "Infinity", "1e30"])
def test_an_infinite_weight_forbids_a_leg(tmp_path, word):
    file = written(tmp_path, "a.vrp", explicit("LOWER_ROW", f"3 4 {word}"))
    assert read_vrp(file).problem.vehicles[0].cost[1].tolist() == [3, 0, float("inf")]


@pytest.mark.parametrize("read", [ch.load, read_vrp])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Solomon", "C1\n\nVEHICLE\nNUMBER  CAPACITY\n 2  20\n\nCUSTOMER\n0 4 5 0 0 99 0\n"),
        ("Cordeau", "2 4 1 2\n0 80\n0 80\n1 3 5 0 7 1 2 1 2\n2 2 2 0 0 0 0\n3 4 4 0 0 0 0\n"),
    ],
)
def test_other_routing_formats_are_refused_by_name(tmp_path, read, name, text):
    with pytest.raises(ch.InputError, match=f"not supported: this is a {name} file"):
        read(written(tmp_path, "a.txt", text))


@pytest.mark.parametrize("rest", ["1 2 5 7\n5 4 5 9\n4 6 3 8", "1 2 5\n7\n5 4 5\n9 4 6\n3 8"])
def test_holmbergs_files_are_refused_by_name(tmp_path, rest):
    with pytest.raises(ch.InputError, match="Holmberg"):
        ch.load(written(tmp_path, "p1.txt", f"2 4\n50 75\n60 80\n{rest}\n"))


@pytest.mark.parametrize("width", [1, 2, 3, 5, 99])
def test_or_library_files_may_break_their_lines_anywhere(tmp_path, width):
    words = ORLIB.split()
    lines = (" ".join(words[start : start + width]) for start in range(0, len(words), width))
    problem = ch.load(written(tmp_path, "cap.txt", "\n".join(lines)))
    assert problem.tables.columns["lanes"]["cost"] == [1.5, 2, 3, 4, 5, 6]
