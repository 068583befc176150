"""Colours that stay apart for colour-blind readers (Okabe and Ito's palette), and a grey."""

BLUE, SKY, ORANGE, GREEN, PURPLE = "#0072b2", "#56b4e9", "#e69f00", "#009e73", "#cc79a7"
RED, GREY = "#d55e00", "#555555"
