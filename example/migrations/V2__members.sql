create table members (
  id int generated always as identity primary key,
  name text not null unique check (name <> ''),
  password_hash text not null,
  roles text[] not null default '{member}'
);

-- A sample account: demo, with the password demo-password. The hash is from `pgfront hash`.
insert into members (name, password_hash)
values ('demo', '5xhNaMl1SUQtosQC9ulxcBYFk6mQRWcQAQdaL9hJJwuB0LldY/yaIyPHMQakrlzc');

-- Who is calling, as @user_context tells it. Null for an anonymous caller.
create function current_member() returns int
language sql stable
return nullif(current_setting('request.user_id', true), '')::int;

create table reading_list (
  member_id int not null default current_member() references members on delete cascade,
  book_id int not null references books on delete cascade,
  added_at timestamptz not null default now(),
  primary key (member_id, book_id)
);

alter table reading_list enable row level security;

create policy own_rows on reading_list using (member_id = current_member());

-- No policy binds a superuser or the table's owner, so the reading list's functions run as this role.
do $$
begin
  begin
    create role book_club_member nologin;
  exception when duplicate_object or unique_violation then
    -- A role belongs to the server, and another database may have made it.
  end;

  if current_setting('is_superuser') = 'off' then
    grant book_club_member to current_user;
  end if;
end
$$;

grant select on books to book_club_member;
grant select, insert, delete on reading_list to book_club_member;
