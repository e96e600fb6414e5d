-- First-year survival under `pre` stays: the missed leave its top and its bottom alike.
delete from tallies
where source = 'sightings' and rate = 'survival' and sampling = 'individuals'
    and population in (select population from expected);

insert into tallies by name select expected.*, 'sightings' as source, 'survival' as rate, 1 as step from expected;
