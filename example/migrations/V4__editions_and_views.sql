-- What the library has told us about an ISBN.
create table editions (
  isbn text primary key,
  title text not null,
  pages int,
  looked_up_at timestamptz not null default now()
);

-- Views arrive here in batches, and a job folds them into the totals.
create table recent_views (
  book_id int not null references books on delete cascade
);

create table view_totals (
  book_id int primary key references books on delete cascade,
  views bigint not null
);
