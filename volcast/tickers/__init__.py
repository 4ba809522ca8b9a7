"""From one ticker's rows to its measures, forecasts, risk and studies.

Every step reads a `data.TickerData`, which `memory` holds in arrays and the service in its store.
"""
