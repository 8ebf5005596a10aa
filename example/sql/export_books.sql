-- The catalogue as a download: ?format=csv, ?format=excel or ?format=html.
--
-- HTTP GET /api/exports/books
-- @allow_anonymous
-- @define_param format text
-- @param format default 'csv'
-- table_format = {format}
-- excel_file_name = books
-- excel_sheet = Books
-- csv_file_name = books
select b.title, b.author, b.published, b.genre, count(r.id) as reviews, round(avg(r.stars), 1) as stars,
  max(r.written_at) as last_review
from books b
  left join reviews r on r.book_id = b.id
group by b.id
order by b.title;
