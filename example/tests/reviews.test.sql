-- Members write reviews.
begin;

/*
POST /api/books/2/reviews
# @response anonymous

{"stars": 5, "body": "Worth every page."}
*/
select status = 401, 'a visitor cannot write a review' from anonymous;

/*
POST /api/books/2/reviews
# @claim user_id=1
# @claim user_name=demo
# @response exaggerated

{"stars": 6, "body": "Better than is allowed."}
*/
select not is_success, 'six stars are refused' from exaggerated;

/*
POST /api/books/2/reviews
# @claim user_id=1
# @claim user_name=demo
# @response added

{"stars": 5, "body": "Worth every page."}
*/
select status = 200, 'a member can' from added;

/*
GET /api/books/2/reviews
# @response listed
*/
do $$
begin
  assert (select body::jsonb -> 0 ->> 'body' from listed) = 'Worth every page.', 'the new review comes first';
end
$$;

rollback;
