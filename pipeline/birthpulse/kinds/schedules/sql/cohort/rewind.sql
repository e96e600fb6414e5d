-- One row: an age that a cohort had reached by the year of a cut. A cohort that is not named by a year has no dates.
-- Ages at death give the numbers alive only once all have died, so such a cohort counts whole or not at all.
create table cohort_rows as
with dated as (
    select
        ages.*,
        try_cast(regexp_extract(cohort, '^\d{4}\b') as integer)
            + if(basis = 'deaths', max(age) over (partition by population, cohort) + 1, age) * $years_per_unit as known_in
    from main.cohort_rows as ages
)
select dated.* exclude (known_in) replace (
    copy_of(dated.population, cut_year) as population,
    -- The deaths at an age are known only at the next.
    if(basis <> 'deaths' and known_in + coalesce(nullif(step, 0), 1) * $years_per_unit > cut_year, null, deaths) as deaths
)
from dated
join cuts on cuts.population = dated.population and coalesce(known_in <= cut_year, true);
