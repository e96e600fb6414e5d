-- The sightings up to the year of each cut. Every population is copied, since one that moved away has survived.
create table cut_years as select distinct cut_year from cuts;

create macro copy_of_trait(trait, cut_year) as trait::bigint * 10000 + cut_year;

create table patterns as
select seen.* replace (copy_of(population, cut_year) as population, copy_of_trait(trait, cut_year) as trait)
from main.patterns as seen
join cut_years on year <= cut_year;

create table plain_patterns as
select seen.* replace (copy_of(population, cut_year) as population)
from main.plain_patterns as seen
join cut_years on year <= cut_year;

create table irregular as
select seen.* replace (copy_of(population, cut_year) as population, copy_of(home, cut_year) as home)
from main.irregular as seen
join cut_years on year <= cut_year;

-- A plain individual's years are the bits of one number, so the later ones are masked out.
create table histories as
with masks as (
    select cut_year, bit_or(year_bit) as earlier_years from main.patterns join cut_years on year <= cut_year group by cut_year
)
select id, copy_of_trait(trait, cut_year) as trait, years & earlier_years as years, sum(individuals)::bigint as individuals
from main.histories, masks
where id is null and years & earlier_years > 0
group by all;
