-- The counts and samples with their classes and sexes kept apart. Two columns across the top may hold one class.
insert into herd_counts by name
select
    population,
    case when not is_total then 'census' when sex::varchar in ('female', 'male') then 'sexes' else 'totals' end as source,
    series, is_before_hunt, unit, year::integer as year, is_method, sex::varchar as sex, sex is not null as is_sexed,
    coalesce(first_age, $youngest) as first_age, coalesce(last_age, endless()) as last_age,
    count, se ** 2 as variance, per_individual, file::varchar as file, sheet::varchar as sheet, line
from census_rows;
