namespace Pagetide.Tests.Policies;

public class ReasonTests
{
    // Scripts and alerts select on them, so renaming a member must not go unnoticed.
    [Fact]
    public void Each_reason_keeps_its_documented_name() => Assert.Equal(
        "cache_is_hot cap_unmet dropping_behind enough_free_pages enough_headroom excluded few_reads gpu_cache "
            + "left_to_kswapd making_room no_backend no_file_io not_cache only_dirty over_cap reclaiming refaults "
            + "unreadable writes",
        string.Join(' ', Enum.GetValues<ReasonCode>().Select(Reason.NameOf).Order(StringComparer.Ordinal)));
}
