-- The narrow waist. One row: events out of trials, for a span of ages in one population, source and year.
create table tallies (
    population varchar not null,  -- '' serves every population
    source varchar not null,      -- the kind of table; 'totals' for a census without classes
    series integer not null default 0,  -- among one kind's tables that cannot be pooled, the best is 0
    -- survival: survived of at risk. fecundity: births of mothers. move: survivors that went to `destination`.
    -- arrival: recruits that entered `destination`. watch: a change in the number at risk, and the deaths, on a `day`.
    -- count: the number seen. static: S(x) from one year's counts, if the growth is that in `destination`.
    -- growth: the total in the year `destination` of the total in `year`.
    rate varchar not null,
    young varchar not null default 'births',  -- when fecundity counts them: births, recruits or at_heel
    -- individuals: binomial or Poisson trials. ratio: a survival that may exceed 1. years: unmarked counts.
    -- stated: a rate with no sample (trials is only a weight). assumed: rests on `growth_rate`.
    -- marked: a count of the marked animals alone. index: a count of an unknown share.
    sampling varchar not null default 'individuals',
    -- As recorded, where animals of either sex were followed. blocks.sql decides who counts toward which rate.
    -- Births, and rates that pair one count with another, are worked out for females alone.
    sex varchar default 'female',
    includes_hunt boolean not null default true,  -- whether a survival counts deaths in the hunt
    year integer,                 -- null counts toward the pooled rate alone
    month integer,
    day integer,                  -- since the pulse, with 31 to each month
    cause varchar,                -- of those deaths
    first_age double not null,    -- where age is unknown, the stage's place in the list
    last_age double not null,
    destination double,
    trials double,
    events double,
    squares double,               -- of litter sizes, where each mother's is known
    variance double,              -- of a stated rate, or of an estimated count
    inflation double not null default 1,  -- variance over that of plain trials, where squares are not known
    step double                   -- the age step that the source implies: null for any, 0 if uneven
);

-- One row: a year's births that name no mother, to be shared among the breeding stages.
create table unclaimed (
    population varchar, source varchar, young varchar, sampling varchar, year integer, births double, series integer default 0
);

-- One row: how much was recorded in a year. A year with no row was not surveyed.
create table effort (population varchar, source varchar, year integer, row_count bigint);

-- One row: a count of one class in one unit and year. The model of sites needs them apart.
create table surveys (
    population varchar, source varchar, series integer, unit varchar, year integer, first_age double, last_age double,
    count double,
    variance double,          -- where it came with a standard error
    per_individual double,    -- what one more would add to the count, which may be scaled; 0 where it was no whole number
    is_method boolean default false,  -- whether the unit is a way of counting them all, and not a site
    is_sexed boolean,
    is_before_hunt boolean default false,
    is_register boolean default false,  -- whether it is the head count of a list of every individual
    file varchar, sheet varchar, line bigint  -- of its largest row
);

-- One row: a count or a classified sample (series 2) of one class and sex, for the fit of a herd. A null was not taken.
-- The source 'sexes' is a census that gives the sex, and no age. The other columns are those of `surveys`.
create table herd_counts (
    population varchar, source varchar, series integer, is_before_hunt boolean default false, unit varchar default '',
    year integer, first_age double, last_age double, sex varchar, count double, variance double, per_individual double,
    is_method boolean default false, is_sexed boolean, is_register boolean default false,
    file varchar, sheet varchar, line bigint
);

-- One row: the animals of one class and sex that were taken out (source 'harvest') or put in ('releases') in a year.
create table transfers (
    population varchar, source varchar, year integer, first_age double, last_age double, sex varchar,
    count double,     -- as reported; null where it is not known
    variance double,
    wounding double,  -- how many more die for each one reported
    file varchar, sheet varchar, line bigint
);

-- One row: the daughters that one individual of a cohort had at one age. Each individual has at least one row.
create table lives (
    population varchar, individual bigint,
    weight double,  -- how much of it is female
    oldest double,  -- the last whole age at which it was alive
    age double, daughters double
);

-- One row: a cell of a given matrix, which has no tallies.
create table cells (
    population varchar, year double, from_class varchar, to_class varchar, survival double, fertility double, position bigint
);

-- One row: a population's marked females that were seen again, and those missed while alive. See tallies.py.
create table misses (
    population varchar, source varchar, seen_again double, missed double, seen_between double, at_risk double,
    vanished double, are_deaths_dated boolean, is_inferred boolean, is_class_known boolean, is_dormant boolean,
    schedules integer[][]
);

-- One row: those of them that were seen in a year and class, and next seen in the same year and class, or never.
create table releases (
    population varchar, source varchar,
    schedule integer,  -- the place in `schedules` of the years in which their unit was visited
    year integer, first_age double, last_age double, is_first boolean, next_year integer, next_age double,
    found_dead integer,  -- after a last sighting: the census by which it was recorded dead
    females double
);

-- One row: the value of a driver or an action in some years, which are those in which it acts. An action's is 1.
create table covariates (
    population varchar,
    unit varchar,  -- '' where it holds for the whole population
    name varchar, driver varchar,  -- the name also tells two lags of one driver apart
    is_action boolean, acts_on varchar,
    stages varchar,  -- one a line; '' for all
    lag integer default 0,  -- by which its years were moved
    first_year double, last_year double, value double
);

-- How much of an animal is female: one of unknown sex is so in part, and one in a table with no sex is so in full.
create macro female_weight(sex, fraction) as case sex when 'male' then 0 when 'unknown' then fraction else 1 end;

-- How much of it counts toward the study's numbers.
create macro followed_weight(sex, fraction, both_sexes) as if(both_sexes, 1, female_weight(sex, fraction));
