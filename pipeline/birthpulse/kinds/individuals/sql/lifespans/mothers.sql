-- One row: an individual that names a mother, with her row and what, if anything, is wrong.
create table parentage as
select
    child.population, child.id, child.source, child.line, child.birth, child.mother,
    dam.source as mother_source, dam.line as mother_line, dam.birth as mother_birth,
    dam.is_late and child.birth = dam.watched_from as is_before_watch,
    case
        when dam.id is null then 'is not in the table'
        when dam.sex::varchar = 'male' then 'is male'
        when dam.birth >= child.birth then 'was not born before it'
        when dam.death < child.birth then 'was dead by then'
        when child.birth between child.first_year and child.last_year
            and child.birth not between dam.watched_from and dam.watched_to then 'was not under watch that year'
    end as problem
from lifespans_rows as child
left join lifespans_rows as dam on dam.population = child.population and dam.id = child.mother::varchar
where child.mother is not null;

select id, mother, problem, source, line, mother_source, mother_line
from parentage
where problem is not null
order by source, line
limit $most;
