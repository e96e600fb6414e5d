select * replace (coalesce(sex, 'unknown') as sex) from herd_transfers order by all;
