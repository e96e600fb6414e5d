-- One row: a source's misses, for a population that it serves, best source first.
select
    populations.population, serves, source, 2 * ranks.rank + is_shared::integer as rank, is_shared,
    seen_again, missed, seen_between, at_risk, vanished, are_deaths_dated, is_inferred, is_class_known, is_dormant, schedules
from misses
join populations on misses.population = serves
join ranks using (source)
order by populations.population, ranks.rank, is_shared;
