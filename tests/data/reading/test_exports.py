"""Other forms that each source's files take. The headers are real, and the numbers invented."""

import pytest

import bayes_cmo as bc


def catches(stocks):
    return {name: stock.to_frame()["catch"].dropna().to_dict() for name, stock in stocks.items()}


def notes(stocks):
    return " ".join(note for stock in stocks.values() for note in stock.notes)


SAG = "AssessmentKey,AssessmentYear,Purpose,StockKeyLabel,Year,Catches,Landings,Discards,IBC\n"


def test_ices_gives_the_last_assessment_that_was_advice(read):
    runs = [(1, 2020, "Advice"), (2, 2021, "InitAdvice"), (3, 2021, "Advice"), (4, 2022, "Bench")]
    rows = [f"{n},{made},{why},cod,{y},{n},,,\n" for n, made, why in runs for y in (2001, 2002)]
    stocks = read(SAG + "".join(rows), every=True)
    assert catches(stocks) == {"cod": {2001: 3, 2002: 3}}
    assert "only the latest assessment for advice is used of cod" in notes(stocks)


def test_ices_zeros_that_hold_a_place_are_no_catch(read):
    rows = ["2001,0,5,,", "2002,,5,1,2", "2003,9,5,1,2", "2004,0,0,,", "2005,0,0,0,"]
    stocks = read(SAG + "".join(f"1,2005,Advice,cod,{row}\n" for row in rows), every=True)
    assert catches(stocks) == {"cod": {2001: 5, 2002: 8, 2003: 9, 2004: 0}}
    assert "'Landings' stands in for the catch, which is zero, in 2001." in notes(stocks)
    assert "'IBC' were added to 'Landings' in 2002." in notes(stocks)
    assert "the last catch of cod is from the year of its assessment" in notes(stocks)


@pytest.mark.parametrize(
    "content",
    [
        "Country (Name),Unit (Name),[2000],S,[2001],S,[2002],S\nPeru,Tonnes,0,...,5,E,6,\n",
        "S,[2002],S,[2001],S,[2000],Unit (Name),Country (Name)\n,6,E,5,...,0,Tonnes,Peru\n",
        "Country,Unit,[2000],S,[2001],S,[2002],S\n,,t,,t,,t,\nPeru,Tonnes,0,...,5,E,6,\n",
        "Country..Name.,Unit..Name.,X.2000.,S,X.2001.,S.1,X.2002.,S.2\nPeru,Tonnes,0,...,5,E,6,\n",
        "Country,Unit,[2000],S...4,[2001],S...6,[2002],S...8\nPeru,Tonnes,0,NA,5,E,6,NA\n",
        "Country Name En,Unit Name,2002,2002 Flag,2001,2001 Flag,2000,2000 Flag\n"
        "Peru,Tonnes,6,,5,E,0,O\n",
    ],
)
def test_faos_flags_stay_with_their_years(read, content):
    stocks = read(content, every=True)
    assert (catches(stocks), stocks["Peru"].unit) == ({"Peru": {2001: 5, 2002: 6}}, "Tonnes")


def test_faos_tonnes_and_numbers_are_kept_apart_and_bare_zeros_are_doubted(read):
    header = "ASFIS species (Name),Unit (Name),[2000],[2001],[2002]\n"
    stocks = read(header + "Whale,Tonnes,0,5,6\nWhale,Number,1,2,3\n", every=True)
    assert {name: stock.catch.sum() for name, stock in stocks.items()} == {
        "Whale, Tonnes": 11,
        "Whale, Number": 6,
    }
    assert "has no flags, and FAO writes 0 for a catch that is not known" in notes(stocks)
    assert read(header + "Whale,Number,1,2,3\n").notes == ()


def test_faos_bulk_download_is_summed_over_countries_in_each_area(read):
    header = "COUNTRY.UN_CODE,SPECIES.ALPHA_3_CODE,AREA.CODE,MEASURE,PERIOD,VALUE,STATUS\n"
    rows = [
        f"{country},COD,{area},Q_tlw,{year},{value},{flag}\n"
        for country, area in (("004", 27), ("008", 27), ("008", 21))
        for year, value, flag in ((2001, 5, "A"), (2002, 6, "E"), (2003, 0, "O"))
    ]
    assert catches(read(header + "".join(rows), every=True)) == {
        "COD, 27": {2001: 10, 2002: 12},
        "COD, 21": {2001: 5, 2002: 6},
    }


def test_two_records_alike_are_both_catch_unless_the_user_says_not(read):
    header = "area_name,year,scientific_name,fishing_sector,tonnes\n"
    rows = "".join(f"Peru,{y},A b,Industrial,{t}\n" for y, t in [(1, 1), (1, 2), (2, 3), (2, 3)])
    assert read(header + rows).catch.tolist() == [3, 6]
    assert read(header + rows, duplicates="first").catch.tolist() == [1, 3]


def test_records_are_summed_over_areas_and_never_over_species(read):
    rows = [("SWO", "West", "LL", 5), ("SWO", "East", "LL", 5), ("ALB", "West", "TR", 7)]
    text = "".join(f"{s},ATN,{y},{a},{g},{t}\n" for y in (1, 2) for s, a, g, t in rows)
    stocks = read("Species,Stock,Year,Fishing ground,Gear,Catch\n" + text, every=True)
    assert catches(stocks) == {"SWO, ATN": {1: 10, 2: 10}, "ALB, ATN": {1: 7, 2: 7}}
    assert "the sum over Fishing ground (West, East)" in notes(stocks)


def test_cmsys_settings_that_cannot_apply_are_noted_and_stop_no_method(read):
    catch = "Stock,yr,ct,bt\n" + "".join(f"{s},{y},5,2\n" for s in "ab" for y in (2001, 2002, 2003))
    settings = "Stock,int.yr,intb.low,intb.hi,endb.low,endb.hi,btype,e.creep\n"
    settings += "a,1990,0.2,0.6,NA,NA,biomass,2\nb,2004,0.2,0.6,NA,NA,CPUE,2\n"
    a, b = read(catch, every=True, settings=settings).values()
    assert not {"q_drift", "interim_b_k"} & a.info.keys()
    assert (b.info["q_drift"], b.info["interim_b_k"]) == (0.02, {2004: (0.2, 0.6)})
    assert "row 2: e.creep is not applied" in notes({"a": a})
    assert "The range of B/K for 1990 is not used" in notes({"a": a})


MESES = "Enero,Febrero,Marzo,Abril,Mayo,Junio,Julio,Agosto,Septiembre,Octubre,Noviembre,Diciembre"


@pytest.mark.parametrize(
    "content",
    [
        "year,Q1,Q2,Q3,Q4\n2001,1,2,3,6\n2002,6,6,6,6\n2003,1,2,,\n",
        "year,Q1,Q2,Q3,Q4,Total\n2001,1,,5,6,12\n2002,6,6,6,6,24\n2003,1,2,,,3\n",
        f"Año,{MESES}\n2001{',1' * 12}\n2002{',2' * 12}\n2003,1,1\n",
        "ano,trimestre,captura\n"
        + "".join(
            f"{y},{q},{3 * (y - 2000)}\n" for y in (2001, 2002) for q in ("I", "II", "III", "IV")
        )
        + "2003,I,1\n",
        "year,season,catch\n2001,1,4\n2001,2,8\n2002,1,4\n2002,2,20\n2003,1,1\n",
        "timeC,obsC,dtc\n2001,12,1\n2002,24,1\n2003,3,0.25\n",
        "timeC,obsC\n2001,12\n2002,6\n2002.25,6\n2002.5,6\n2002.75,6\n2003,1\n2003.25,1\n",
        "time_start,time_end,fleet,obs\n2001,2002,1,12\n2002,2002.5,1,20\n2002.5,2003,1,4\n"
        "2003,2003.5,1,1\n",
    ],
)
def test_periods_make_whole_years_and_the_last_part_year_is_left_out(read, content):
    stocks = read(content, every=True)
    assert catches(stocks) == {"catch": {2001: 12, 2002: 24}}
    assert "2003 is only part of a year" in notes(stocks)


def test_a_yearly_index_beside_columns_of_quarters_stays_yearly(read):
    text = "year,Q1,Q2,Q3,Q4,cpue\n2001,1,2,3,4,7\n2002,2,2,3,4,8\n"
    assert read(text).to_frame().to_numpy().tolist() == [[10, 7], [11, 8]]
    assert read(text, columns={"catch": ["Q1", "Q2"]}).catch.tolist() == [3, 4]


INDICES = "year,cod,ling\n2001,7,70\n2002,8,80\n"


@pytest.mark.parametrize(
    "catch",
    [
        "year,cod,ling\n2001,9,1\n2002,9,2\n",
        "year,cod,ling,Total\n2001,9,1,10\n2002,9,2,11\n",
        "stock,year,catch\ncod,2001,9\ncod,2002,9\nling,2001,1\nling,2002,2\n",
        "year,catch\n2001,1\n2002,2\n",
    ],
)
def test_a_name_selects_its_column_in_every_file(read, catch):
    stock = read(catch, index=INDICES, se="year,cod,ling\n2001,1,3\n2002,2,4\n", stock="ling")
    assert stock.to_frame().to_numpy().tolist() == [[1, 70, 3], [2, 80, 4]]


def test_each_species_keeps_its_own_flags_times_and_errors(read):
    catch = "year,cod,S,ling,S\n2001,1,,4,\n2002,2,,5,E\n2003,3,,0,...\n"
    index = "year,cod,se_cod,time_ling,ling\n2001,7,0.1,2001.5,9\n2002,8,0.2,2002.75,10\n"
    stocks = read(catch, every=True, index=index)
    assert [stock.catch.tolist() for stock in stocks.values()] == [[1, 2, 3], [4, 5]]
    cod, ling = (stock.observations for stock in stocks.values())
    assert cod[["index", "se", "time"]].to_numpy().tolist() == [[7, 0.1, 0], [8, 0.2, 0]]
    assert ling[["index", "time"]].to_numpy().tolist() == [[9, 0.5], [10, 0.75]]
    assert ling["se"].isna().all()


def test_fleets_of_two_words_are_no_species_and_families_among_species_are(read):
    fleets = "year,Bottom trawl,Purse seine\n2001,1,2\n2002,2,3\n"
    assert read(fleets, index="year,cpue\n2001,1\n2002,2\n").catch.tolist() == [3, 5]
    with pytest.raises(bc.InputError, match="has no catch column"):
        read(fleets)
    species = "year,Sardinella aurita,Trachurus spp.,Mugilidae\n2001,1,2,3\n2002,2,3,4\n"
    assert [s.catch.sum() for s in read(species, every=True).values()] == [3, 5, 7]
