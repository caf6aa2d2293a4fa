CFLAGS = -O2 -Wall

timesheet: timesheet.c

check: timesheet
	sh tests/run.sh
