module mcstore.example/mcstore

go 1.26.8

require github.com/google/uuid v1.6.0
