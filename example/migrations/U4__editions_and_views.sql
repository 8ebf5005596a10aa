drop table editions, recent_views, view_totals cascade;
