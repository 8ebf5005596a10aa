-- The role book_club_member stays: it belongs to the server, and another database may use it.
drop table reading_list, members cascade;
drop function current_member cascade;
