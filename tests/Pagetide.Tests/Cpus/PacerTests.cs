using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Cpus;

public class PacerTests
{
    [Theory]
    [InlineData(false, GiB, GiB)]
    [InlineData(true, GiB, 2 * MiB)]
    [InlineData(true, KiB, KiB)]
    public void Work_is_cut_into_whole_folios_only_beside_a_job(bool isThrottled, long bytes, long pieceBytes) =>
        Assert.Equal(pieceBytes, new Pacer { IsThrottled = isThrottled }.NextPiece(bytes));
}
