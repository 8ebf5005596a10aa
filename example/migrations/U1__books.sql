-- `pgfront migrate down` runs this. The functions of the catalogue go with the tables that they read.
drop table reviews, books cascade;
drop type genre cascade;
