from service.schemas import jobs as schemas


def refusal(response, status):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    error = schemas.Error(**response.json())
    assert error.status == status
    return error.detail
