-- One row: a tally, with the block of ages in which it is pooled. Spans that overlap form one block.
-- The `classes` layout lumps the adults; the `ages` layout, for the life table, does not. Both are of females.
-- The `males` layout has the survival of males, with the adults lumped. This is where each sex gets its share.
create view blocks as
with served as (
    select
        tallies.* replace (populations.population as population),
        2 * (ranks.rank + series) + is_shared::integer as rank,
        is_reported
    from tallies
    join populations on tallies.population = populations.serves
    join ranks using (source)
    where rate in ('count', 'watch') or (events is not null and (trials > 0 or events > 0 or rate = 'growth'))
),
weighed as (
    select
        served.*, layout, adult,
        if(layout = 'males', 1 - female_weight(sex, female_fraction), female_weight(sex, female_fraction)) as weight
    from served, layouts
    where layout = 'classes' or rate in ('survival', 'watch') or (layout = 'ages' and rate in ('fecundity', 'count', 'static'))
),
laid_out as (
    select
        weighed.* replace (trials * weight as trials, events * weight as events),
        least(first_age, adult) as span_first, if(last_age >= adult, endless(), last_age) as span_last
    from weighed
    where weight > 0
),
spans as (
    select
        population, layout, rate, rank, young, span_first, span_last,
        span_first > coalesce(max(span_last) over (by_age rows between unbounded preceding and 1 preceding), -1) as starts
    from (select distinct population, layout, rate, rank, young, span_first, span_last from laid_out)
    window by_age as (partition by population, layout, rate, rank, young order by span_first, span_last)
),
merged as (
    select
        spans.*,
        max(span_first) filter (starts)
            over (partition by population, layout, rate, rank, young order by span_first, span_last) as block_first
    from spans
)
select laid_out.*, block_first
from laid_out
join merged using (population, layout, rate, rank, young, span_first, span_last);
