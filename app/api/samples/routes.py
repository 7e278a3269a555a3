from app.api.dependencies import router

routes = router("Samples")
