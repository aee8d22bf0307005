"""The temperature and the field of a measurement, as laboratories write them in names and in headings."""
