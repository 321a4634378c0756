"""What knows no statistics: checks of arguments, files, progress bars, compilation."""
