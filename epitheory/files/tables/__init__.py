"""Tables in text and workbooks, and the degrees and kernels that they hold."""
