"""One meter at run time: its polls, its archive, what is kept of it, its writes."""
