"""Biology: schedules at age, recruitment, one year of catch and ageing, reference points."""
