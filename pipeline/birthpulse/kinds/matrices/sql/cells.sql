-- A given matrix has no tallies. Its cells are passed on as they are.
insert into cells select population, year, from_class, to_class, survival, fertility, position from matrix_rows;
