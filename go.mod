module github.com/necorpia/necorpia

go 1.26.0
