-- For a harvest and for releases alike. A row with no class may be of any age.
insert into transfers by name
select
    population, $source as source, year::integer as year, sex::varchar as sex,
    coalesce(first_age, 0) as first_age, coalesce(last_age, endless()) as last_age,
    count, se ** 2 as variance, wounding, file::varchar as file, sheet::varchar as sheet, line
from query_table($source || '_rows');
