create or replace function sign_in(_name text, _password text)
returns table (user_id int, user_name text, user_roles text[], hash text)
language sql stable
begin atomic
  select id, name, roles, password_hash from members where name = _name;
end;

comment on function sign_in is '
Checks the password and sets the sign-in cookie.

HTTP POST /api/sign-in
@login
@rate_limiter passwords';

create or replace function sign_up(_name text, _password text)
returns table (status int, user_id int, user_name text, user_roles text[])
language sql
begin atomic
  with added as (
    insert into members (name, password_hash) values (_name, _password)
    on conflict (name) do nothing
    returning id, name, roles
  )
  select 200, id, name, roles from added
  union all
  select 409, null, null, null where not exists (select from added);
end;

comment on function sign_up is '
Adds a member and signs them in. A name that is taken gives 409.

HTTP POST /api/sign-up
@login
@rate_limiter passwords
@validate _name using required
@validate _password using required
@param _password is hash of _password';

create or replace function sign_out()
returns void
language sql
begin atomic
end;

comment on function sign_out is '
HTTP POST /api/sign-out
@logout
@allow_anonymous';

create or replace function get_member_name(_user_name text default null)
returns text
language sql stable
return _user_name;

comment on function get_member_name is '
Names the member who is signed in. A visitor gets an empty text.

HTTP GET /api/me
@allow_anonymous
@user_params';

-- None of these three asks who is calling: the table's policy does.

create or replace function get_reading_list()
returns table (book_id int, title text, added_at timestamptz)
language sql stable
set role book_club_member
begin atomic
  select b.id, b.title, l.added_at
  from reading_list l
    join books b on b.id = l.book_id
  order by l.added_at, b.id;
end;

comment on function get_reading_list is '
Lists the books that the member means to read.

HTTP GET /api/reading-list
@authorize
@user_context';

create or replace function add_to_reading_list(_book_id int)
returns void
language sql
set role book_club_member
begin atomic
  insert into reading_list (book_id) select id from books where id = _book_id on conflict do nothing;
end;

comment on function add_to_reading_list is '
HTTP PUT /api/reading-list/{bookId}
@authorize
@user_context';

create or replace function remove_from_reading_list(_book_id int)
returns void
language sql
set role book_club_member
begin atomic
  delete from reading_list where book_id = _book_id;
end;

comment on function remove_from_reading_list is '
HTTP DELETE /api/reading-list/{bookId}
@authorize
@user_context';
