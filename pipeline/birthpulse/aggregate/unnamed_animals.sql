-- One row: a harvest, releases, or a complete count beside either, that names no population.
select file, sheet, false as is_count from transfers where population = ''
union
select file, sheet, true as is_count from herd_counts
where population = '' and series = 0 and not is_register and exists (from transfers)
order by all;
