from threadpoolctl import threadpool_info, threadpool_limits

from llptl_heuristics.runtime.blas import _controller, one_blas_thread


def threads():
    return max(each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas")


def test_the_callers_setting_comes_back_when_the_last_of_two_overlapping_runs_ends():
    _controller.cache_clear()  # other tests may since have loaded another library
    first, second = one_blas_thread(), one_blas_thread()
    with threadpool_limits(2, "blas"):
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == 1
        second.__exit__(None, None, None)
        assert threads() == 2
