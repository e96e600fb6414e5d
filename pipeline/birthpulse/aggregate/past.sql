-- New tables now go to a schema of their own, where they hide those of the whole data.
create schema past;
set search_path = 'past,main';

-- The name of a population's copy as of a year. No user's name can hold this character.
create macro copy_of(population, cut_year) as population || chr(31) || cut_year::varchar;
