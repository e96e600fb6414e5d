-- One row: a table of counts, harvest or releases that gives no sex, and another that has males.
with every_row as (
    select sex, file, sheet from herd_counts where not is_register
    union all
    select sex, file, sheet from transfers
)
select unsexed.file, unsexed.sheet, min(other.file)
from (select distinct file, sheet from every_row where sex is null) as unsexed,
    (select distinct file from every_row where sex in ('male', 'antlerless')) as other
group by all
order by all;
