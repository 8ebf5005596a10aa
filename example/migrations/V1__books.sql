create type genre as enum ('novel', 'science fiction', 'mystery', 'science');

create table books (
  id int generated always as identity primary key,
  title text not null,
  author text not null,
  published int not null,
  genre genre not null,
  tags text[] not null default '{}'
);

create table reviews (
  id int generated always as identity primary key,
  book_id int not null references books on delete cascade,
  stars int not null check (stars between 1 and 5),
  body text not null,
  written_at timestamptz not null default now()
);

create index on reviews (book_id);

insert into books (title, author, published, genre, tags) values
  ('Frankenstein', 'Mary Shelley', 1818, 'science fiction', '{gothic,letters}'),
  ('Middlemarch', 'George Eliot', 1871, 'novel', '{provincial life}'),
  ('The Moonstone', 'Wilkie Collins', 1868, 'mystery', '{detective,letters}'),
  ('The Time Machine', 'H. G. Wells', 1895, 'science fiction', '{short}'),
  ('On the Origin of Species', 'Charles Darwin', 1859, 'science', '{}');

insert into reviews (book_id, stars, body) values
  (1, 5, 'The creature has the best lines.'),
  (1, 4, 'Slow on the ice, superb everywhere else.'),
  (3, 4, 'Every narrator is unreliable in a different way.');
