from releases order by all;
