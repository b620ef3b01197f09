"""`derive run`: a model in; findings, checked code and a report out.

plan, survey, detail   where to look, the diagrams there, and each point in depth
main, stages           the order of the work, and what happens when a part of it fails
result                 all that was found, for the terminal and for results.json
findings, meanings     the same in plain sentences
contents, cells        what goes into the report and into the notebook
folder, writer         where the files go, and their making
"""
