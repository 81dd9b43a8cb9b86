"""The IEEE Common Data Format, in which the IEEE test systems were published."""
