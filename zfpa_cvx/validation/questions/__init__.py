"""The two questions: which powers on a fixed schedule, and which schedule?"""
