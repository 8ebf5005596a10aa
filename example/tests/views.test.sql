-- In a test, a collector writes its items at once, inside the test's transaction.
begin;

delete from recent_views;
delete from view_totals;

/*
POST /api/views
# @response sent

[{"bookId": 3}, {"bookId": 0}, {"bookId": 3}]
*/
select status = 422, 'a view of an unknown book is refused' from sent;
select count(*) = 2, 'and the others are kept' from recent_views;

do $$ begin perform total_views(); end $$;
select views = 2, 'the job folds them into the totals' from view_totals where book_id = 3;

/*
POST /api/editions/not-an-isbn
# @claim user_id=1
# @claim user_name=demo
# @response refused
*/
select status = 400, 'the library is not asked about what is no ISBN' from refused;

rollback;
